-- Starts `turnout lsp` for models and track plans. It needs Neovim 0.7 or later, and no plug-in.
local group = vim.api.nvim_create_augroup("turnout", {})
local client

vim.api.nvim_create_autocmd({ "BufNewFile", "BufRead" }, {
  group = group,
  pattern = { "*.umc", "*.alt", "*.altarica", "*.plan" },
  command = "set filetype=turnout",
})

vim.api.nvim_create_autocmd("FileType", {
  group = group,
  pattern = "turnout",
  callback = function(event)
    local config = { name = "turnout", cmd = { vim.g.turnout_program or "turnout", "lsp" } }
    if vim.lsp.start then
      vim.lsp.start(config)
    else
      client = client or vim.lsp.start_client(config)
      vim.lsp.buf_attach_client(event.buf, client)
    end
    vim.bo[event.buf].omnifunc = "v:lua.vim.lsp.omnifunc"
    vim.bo[event.buf].tagfunc = "v:lua.vim.lsp.tagfunc"
  end,
})

-- Edits gate.umc as a user would, and writes down what the editor shows.
local shown = {}

local function marks(what, count)
  vim.wait(30000, function() return #vim.diagnostic.get(0) == count end, 5)
  local places = vim.tbl_map(function(mark)
    return vim.fn.getline(mark.lnum + 1):sub(mark.col + 1, mark.end_col)
  end, vim.diagnostic.get(0))
  table.insert(shown, what .. ": [" .. table.concat(places, ", ") .. "]")
end

vim.cmd("edit gate.umc")
vim.wait(30000, function() return next(vim.lsp.buf_get_clients(0)) ~= nil end, 5)
vim.cmd("%s/angle + 1/angel + 1/")
marks("misspelt", 1)
vim.cmd("%s/angel/angle/")
marks("mended", 0)

vim.fn.search("angle + 1")
local from = vim.fn.line(".")
vim.lsp.buf.definition()
vim.wait(30000, function() return vim.fn.line(".") ~= from end, 5)
table.insert(shown, "defined: " .. vim.fn.getline("."):sub(vim.fn.col(".")))

vim.fn.writefile(shown, "shown")

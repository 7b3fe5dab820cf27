// Starts `turnout lsp` for the languages that package.json declares.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = (context) => {
  const server = { command: workspace.getConfiguration("turnout").get("program"), args: ["lsp"] };
  const documentSelector = context.extension.packageJSON.contributes.languages.map(({ id }) => ({ language: id }));
  client = new LanguageClient("turnout", "Turnout", server, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();

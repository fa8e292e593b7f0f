// Starts "tariffdsl lsp", and starts it anew when its settings change.

const path = require("path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;
let watcher;
// Each restart waits for the one before it, so that no server is left behind.
let restarts = Promise.resolve();

function serverOptions() {
  const settings = vscode.workspace.getConfiguration("tariffdsl");
  const cwd = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath;
  const program = settings.get("command") || "tariffdsl";
  const tables = settings.get("tables");
  return {
    command: cwd && /[\\/]/.test(program) ? path.resolve(cwd, program) : program,
    args: ["lsp", ...(tables ? ["--tables", tables] : [])],
    options: { cwd },
  };
}

async function start() {
  if (!vscode.workspace.isTrusted) {
    return;
  }
  const server = serverOptions();
  client = new LanguageClient("tariffdsl", "tariffdsl", server, {
    documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "tariff" })),
    synchronize: { fileEvents: watcher },
  });
  try {
    await client.start();
  } catch {
    const line = [server.command, ...server.args].join(" ");
    vscode.window
      .showErrorMessage(`Cannot start "${line}". Check the settings of tariffdsl.`, "Open settings")
      .then((chosen) => chosen && vscode.commands.executeCommand("workbench.action.openSettings", "tariffdsl"));
  }
}

async function stop() {
  if (client?.isRunning()) {
    // The client ends a server that does not answer in time, and then reports that as an error.
    await client.stop().catch(() => {});
  }
}

function restart() {
  restarts = restarts.then(stop).then(start);
  return restarts;
}

function activate(context) {
  watcher = vscode.workspace.createFileSystemWatcher("**/*.{tariff,csv,xml}");
  context.subscriptions.push(
    watcher,
    vscode.commands.registerCommand("tariffdsl.restart", restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("tariffdsl") && restart()),
  );
  return restart();
}

module.exports = { activate, deactivate: stop };

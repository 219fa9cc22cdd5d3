// As much of VS Code as the extension uses, in memory.
//
// `fakeVscode` gives the `vscode` and `vscode-languageclient` modules, and an `editor` through
// which a test acts as the user and sees what the user would. Settings start at package.json's
// defaults.

const { EventEmitter } = require("node:events");
const fs = require("node:fs");
const path = require("node:path");
const manifest = require("../../../editors/vscode/package.json");

class Uri {
  constructor(scheme, text) {
    Object.assign(this, { scheme, path: text, fsPath: text, toString: () => text });
  }
  static file = (file) => new Uri("file", file);
  static parse = (address) => new Uri("http", address);
}

function languageOf(file) {
  const { languages } = manifest.contributes;
  return languages.find((each) => each.extensions.includes(path.extname(file)))?.id ?? "plaintext";
}

function fakeVscode({ folder, trusted, settings }) {
  const events = new EventEmitter();
  const event = (name) => (listener) => events.on(name, listener);
  const fire = (name, value) => Promise.all(events.listeners(name).map((each) => each(value)));
  const documents = [];

  const editor = {
    commands: new Map(),
    context: {},
    executed: [],
    messages: [],
    panels: [],
    shown: [],
    clients: [],
    log: "",
    /** What the user answers in the next save dialog. */
    saveAs: undefined,

    run: (name, ...args) => editor.commands.get(name)(...args),

    /** Opens a file in the active editor. With no file, it is a new tab that was never saved. */
    async open(file, text = fs.readFileSync(file, "utf8")) {
      const document = {
        uri: file ? Uri.file(file) : new Uri("untitled", "Untitled-1"),
        languageId: file ? languageOf(file) : "loops",
        isUntitled: !file,
        isDirty: false,
        getText: () => text,
        lineAt: (line) => ({ text: text.split("\n")[line] }),
        type(typed) {
          text = typed;
          document.isDirty = true;
        },
        async save() {
          fs.writeFileSync(file, text);
          document.isDirty = false;
          await fire("save", document);
        },
      };
      documents.push(document);
      vscode.window.activeTextEditor = { document };
      vscode.window.visibleTextEditors = [{ document }];
      await fire("open", document);
      return document;
    },
    setLanguage(document, languageId) {
      document.languageId = languageId;
      return fire("open", document);
    },
    set(name, value) {
      settings[name] = value;
      return fire("settings", { affectsConfiguration: (asked) => asked === `itmoc.${name}` });
    },
    trust() {
      vscode.workspace.isTrusted = true;
      return fire("trust");
    },
  };

  const show =
    (severity) =>
    (text, ...buttons) =>
      new Promise((click) => editor.messages.push({ severity, text, buttons, click }));
  const documentAt = (uri) => documents.find((each) => each.uri.path === uri.path);
  const workspaceFolder = folder && { uri: Uri.file(folder) };

  const vscode = {
    Uri,
    Range: class {
      constructor(...ends) {
        this.ends = ends;
      }
    },
    ViewColumn: { Beside: -2, One: 1 },
    ProgressLocation: { Notification: 15 },
    env: { asExternalUri: async (uri) => uri },
    languages: { setTextDocumentLanguage: editor.setLanguage },
    commands: {
      registerCommand: (name, action) => editor.commands.set(name, action),
      async executeCommand(name, ...args) {
        if (name === "setContext") editor.context[args[0]] = args[1];
        else if (editor.commands.has(name)) await editor.run(name, ...args);
        else editor.executed.push([name, ...args.map(String)]);
      },
    },
    workspace: {
      isTrusted: trusted,
      textDocuments: documents,
      workspaceFolders: folder ? [workspaceFolder] : undefined,
      getWorkspaceFolder: () => workspaceFolder,
      getConfiguration: (section) => ({
        get: (name) =>
          settings[name] ??
          manifest.contributes.configuration.properties[`${section}.${name}`].default,
      }),
      openTextDocument: async (uri) => documentAt(uri),
      async save(uri) {
        const document = documentAt(uri);
        if (!document.isUntitled) return document.save().then(() => uri);
        if (!editor.saveAs) return undefined;
        fs.writeFileSync(editor.saveAs, document.getText());
        return Uri.file(editor.saveAs);
      },
      onDidOpenTextDocument: event("open"),
      onDidSaveTextDocument: event("save"),
      onDidChangeConfiguration: event("settings"),
      onDidGrantWorkspaceTrust: event("trust"),
    },
    window: {
      visibleTextEditors: [],
      showTextDocument: async (document, options) => editor.shown.push({ document, ...options }),
      showInformationMessage: show("information"),
      showWarningMessage: show("warning"),
      showErrorMessage: show("error"),
      createOutputChannel: () => ({
        info: (text) => (editor.log += `${text}\n`),
        error: (error) => (editor.log += `${error.stack}\n`),
        show: () => editor.executed.push(["show the log"]),
      }),
      async showSaveDialog(options) {
        editor.dialog = options;
        return editor.saveAs && Uri.file(editor.saveAs);
      },
      withProgress: (_, task) =>
        task({}, { onCancellationRequested: (listener) => (editor.cancel = listener) }),
      createWebviewPanel(type, title, place, options) {
        const listeners = [];
        const panel = { title, place, options, webview: {}, reveals: 0, disposed: false };
        panel.reveal = () => panel.reveals++;
        panel.onDidDispose = (listener) => listeners.push(listener);
        panel.dispose = () => {
          panel.disposed = true;
          listeners.splice(0).forEach((listener) => listener());
        };
        editor.panels.push(panel);
        return panel;
      },
    },
  };

  class LanguageClient {
    constructor(id, name, server, options) {
      Object.assign(this, { server, options, running: false });
      editor.clients.push(this);
    }
    start = async () => (this.running = true);
    dispose = async () => (this.running = false);
  }

  return { editor, vscode, languageClient: { LanguageClient } };
}

module.exports = { Uri, fakeVscode };

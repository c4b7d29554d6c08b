// The page joins its scripts into one, so a name at the top of any is known to all the others.

import { readdirSync, readFileSync } from "node:fs";
import js from "@eslint/js";
import { analyze } from "eslint-scope";
import { parse } from "espree";
import globals from "globals";

const FOLDER = "src/skewgate/report/assets";
const ecmaVersion = 2022;
// The window has these too, which would hide a local name that was never declared.
const EASILY_MEANT = "close event find focus length name open opener origin parent self status stop top".split(" ");

/** The names that a script declares at its top, and those that it takes from elsewhere. */
function namesOf(file) {
  try {
    const tree = parse(readFileSync(file, "utf8"), { ecmaVersion, range: true });
    const { variables, through } = analyze(tree, { ecmaVersion }).globalScope;
    return { file, declared: variables.map(({ name }) => name), used: through.map(({ identifier }) => identifier.name) };
  } catch {
    return { file, declared: [], used: [] }; // ESLint says where it fails to parse
  }
}

const browser = Object.keys(globals.browser).filter((name) => !EASILY_MEANT.includes(name));
const scripts = readdirSync(FOLDER, { recursive: true })
  .filter((name) => name.endsWith(".js"))
  .map((name) => namesOf(`${FOLDER}/${name}`));

export default scripts.map(({ file, declared }) => {
  const others = scripts.filter((other) => other.file !== file);
  const shared = others.flatMap((other) => other.declared);
  const exported = declared.filter((name) => others.some(({ used }) => used.includes(name)));
  return {
    files: [file],
    languageOptions: {
      ecmaVersion,
      sourceType: "script",
      globals: Object.fromEntries([
        ...browser.filter((name) => !declared.includes(name)).map((name) => [name, "readonly"]),
        ...shared.map((name) => [name, "writable"]),
      ]),
    },
    rules: {
      ...js.configs.recommended.rules,
      "no-unused-vars": ["error", { varsIgnorePattern: `^(${exported.join("|")})$`, argsIgnorePattern: "^_" }],
      "no-control-regex": "off",
      eqeqeq: "error",
    },
  };
});

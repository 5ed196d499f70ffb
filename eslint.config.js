import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target/", "var/"] },
  js.configs.recommended,
  { files: ["src/**/*.js", "admin/**/*.js", "base/**/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["tests/**/*.js"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];

// ESLint's recommended rules, for the workbench's page. `make lint-js` installs what this imports.
import js from "@eslint/js";
import globals from "globals";

export default [js.configs.recommended, { languageOptions: { globals: globals.browser } }];

// `make lint` installs ESLint into the virtual environment, and copies this file beside it.
import js from "@eslint/js";
import globals from "globals";

const PRIVATE = "Plotly and Dash may change their private parts.";
const OWNED = "React owns the page's elements: use set_props.";

export default [
  js.configs.recommended,
  {
    languageOptions: { sourceType: "script", globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "prefer-const": ["error", { destructuring: "all" }],
      "no-restricted-syntax": [
        "error",
        { selector: "MemberExpression[property.name=/^_/]", message: PRIVATE },
        { selector: "MemberExpression[property.name=/^(append|appendChild|prepend|replaceChildren|insertBefore|createElement|innerHTML|textContent)$/]", message: OWNED },
      ],
    },
  },
];

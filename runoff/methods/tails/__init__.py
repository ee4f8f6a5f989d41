"""Development past the last age: `options` asks for it, `expected` finds it by `curves` or `auto`, `apply` adds it."""

"""The view inside runs that `diagnostics: true` gives."""

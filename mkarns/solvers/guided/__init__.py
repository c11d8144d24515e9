"""The method behind `auto` for large studies. docs/method.md explains it."""

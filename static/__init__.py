"""The browser's code. It is a package so that it ships in the wheel."""

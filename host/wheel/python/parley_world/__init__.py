"""The bindings exist only in the sandbox. Here there are only their types, for editors."""

raise ImportError("`import parley` works only inside Parley. Run the script with: parley run SCRIPT.py")

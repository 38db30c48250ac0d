# The command and the example programs. They see the public headers only.

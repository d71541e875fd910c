# The site's settings are in nbs/_quarto.yml, and nbdev prepares the notebooks for them.
# This file makes a bare `quarto render` here do the same as `make docs`.
project:
  render: ["!**"]
  pre-render: make docs

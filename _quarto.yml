# Paths are relative to nbs/. `make docs` expands each `auto:` in the order of the file names,
# and fails if a notebook is in no section.
project:
  type: website
  output-dir: _docs

website:
  title: mcnar_nb
  favicon: assets/icon.svg
  page-navigation: true
  sidebar:
    style: docked
    search: true
    collapse-level: 1
    contents:
      - text: Quick start
        href: index.ipynb
      - section: Guides
        contents:
          - auto: guides/*
      - section: The method
        contents:
          - 01_notation.ipynb
          - section: Completion
            contents:
              - auto: completion/*
          - section: Inference
            contents:
              - auto: inference/*
          - section: Other estimators
            contents:
              - auto: baselines/*
      - section: Reproductions and benchmarks
        contents:
          - auto: experiments/*
      - section: Reference
        contents:
          - auto: reference/*
          - section: Fits and effects
            contents:
              - auto: causal/*
          - section: Plots, reports, command line
            contents:
              - auto: present/*
          - section: Data
            contents:
              - auto: data/*
          - 00_errors.ipynb
          - 02_parallel.ipynb

format:
  html:
    # The other themes load their fonts from the web.
    theme: default
    css: assets/site.css
    include-after-body: assets/file-search.html
    toc: true
    code-copy: true

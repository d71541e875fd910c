project:
  type: website
  output-dir: _docs
  resources: [assets/icon.svg]

website:
  title: mcnar_nb
  favicon: assets/icon.svg
  page-navigation: true
  sidebar:
    style: docked
    search: true
    collapse-level: 1
    # A pattern takes its notebooks in the order of their numbers.
    contents:
      - text: Start
        href: index.ipynb
      - section: Guides
        contents: guides/*
      - section: The paper
        contents: paper/*
      - section: Beyond the paper
        contents:
          - auto: extensions/*
          - section: Our completion
            contents: completion/*
          - section: The default's model
            contents: model/*
      - section: Evidence
        contents: evidence/*
      - section: Reference
        contents:
          - auto: reference/*
          - { section: The interface by area, contents: interface/* }
          - 01_notation.ipynb
      - section: Internals
        contents:
          - { section: Data, contents: data/* }
          - { section: Shared parts, contents: core/* }
          - { section: Errors and bands, contents: inference/* }
          - { section: Other estimators, contents: baselines/* }
          - { section: Methods, contents: methods/* }
          - { section: Effects, contents: causal/* }
          - { section: Checks, contents: checks/* }
          - { section: Summaries and plots, contents: present/* }
          - { section: Entry points, contents: api/* }
          - { section: Planning, contents: planning/* }
          - { section: Command line, contents: cli/* }
          - { section: Simulations, contents: experiments/* }
          - 00_errors.ipynb
          - 02_parallel.ipynb
          - 03_storage.ipynb

bibliography: references.yaml

format:
  html:
    # The named themes load their fonts from the web.
    theme:
      light: [default]
      dark: [default, assets/dark.scss]
    respect-user-color-scheme: true
    highlight-style: a11y
    css: assets/site.css
    html-math-method: katex
    html-table-processing: none
    toc: true
    grid:
      sidebar-width: 270px
      body-width: 920px
      margin-width: 200px

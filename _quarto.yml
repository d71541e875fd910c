# Build the site with `make docs`, not with `quarto render`: tools/build_site.py reads this file, and
# hands it to Quarto with the notebooks made ready. In the sidebar,
# - a path is relative to nbs/, and leaves out the notebook's number;
# - `auto:` takes, in the order of their numbers, the notebooks that no other entry names;
# - a section's `notice:` opens each of its pages;
# - a notebook in no section fails the build.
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
      - section: The paper
        contents:
          - auto: paper/*
      - section: Our extensions
        notice: "[Our extension](/extensions/overview.ipynb): this page goes beyond Choi and Yuan's paper."
        contents:
          - auto: extensions/*
          - section: The default's model
            contents:
              - auto: model/*
              - inference/terms.ipynb
              - inference/table_errors.ipynb
          - section: The exact solver
            contents:
              - completion/grouping.ipynb
              - completion/secular.ipynb
              - completion/bordered.ipynb
              - completion/series.ipynb
              - completion/fast.ipynb
              - completion/tuning.ipynb
          - section: Fixed effects, debiasing and gaps
            contents:
              - completion/fixed_effects.ipynb
              - completion/debias.ipynb
              - completion/gaps.ipynb
          - section: Choosing and averaging
            contents:
              - completion/forecast.ipynb
              - completion/selection.ipynb
              - completion/stacking.ipynb
          - section: Standard errors and bands
            contents:
              - inference/influence.ipynb
              - inference/noise.ipynb
              - inference/donors.ipynb
              - inference/variance.ipynb
              - inference/tails.ipynb
              - inference/bands.ipynb
              - inference/samplers.ipynb
              - inference/covariance.ipynb
              - inference/adjustment.ipynb
          - section: Covariates
            contents:
              - inference/slopes.ipynb
              - inference/slope_bias.ipynb
      - section: Evidence
        contents:
          - section: Simulated panels
            contents:
              - experiments/coverage.ipynb
              - experiments/hard_coverage.ipynb
              - experiments/selection.ipynb
              - experiments/defence.ipynb
              - completion/why_grouping.ipynb
          - section: Real panels
            contents:
              - experiments/placebos.ipynb
              - experiments/real_panels.ipynb
              - experiments/real_selection.ipynb
              - experiments/calibrated.ipynb
              - experiments/seasonal.ipynb
              - experiments/planning.ipynb
              - experiments/real_studies.ipynb
              - experiments/panel_sources.ipynb
          - section: The paper's experiments
            contents:
              - experiments/staggered.ipynb
              - experiments/two_treatments.ipynb
              - experiments/tobacco.ipynb
              - experiments/scorecard.ipynb
              - experiments/max_error.ipynb
              - experiments/weak_signal.ipynb
              - experiments/tick_pilot.ipynb
          - experiments/speed.ipynb
      - section: API and reference
        contents:
          - auto: reference/*
          - notation.ipynb
      - section: Internals
        contents:
          - errors.ipynb
          - parallel.ipynb
          - released.ipynb
          - section: Data
            contents:
              - auto: data/*
          - section: Completion
            contents:
              - auto: completion/*
          - section: Inference
            contents:
              - auto: inference/*
          - section: Other estimators
            contents:
              - auto: baselines/*
          - section: Fits and effects
            contents:
              - auto: causal/*
          - section: Plots, reports, command line
            contents:
              - auto: present/*
          - section: Simulators and runners
            contents:
              - auto: experiments/*

format:
  html:
    # The other themes load their fonts from the web.
    theme: default
    css: assets/site.css
    include-after-body: assets/file-search.html
    toc: true
    code-copy: true

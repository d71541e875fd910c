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
          - auto: course/*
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
              - paper/secular.ipynb
              - paper/bordered.ipynb
              - paper/series.ipynb
              - paper/fast.ipynb
              - paper/grouping.ipynb
              - paper/tuning.ipynb
          - section: Fixed effects, debiasing and gaps
            contents:
              - core/fixed_effects.ipynb
              - paper/debias.ipynb
              - core/gaps.ipynb
          - section: Choosing and averaging
            contents:
              - paper/forecast.ipynb
              - paper/selection.ipynb
              - paper/stacking.ipynb
          - section: Standard errors and bands
            contents:
              - paper/influence.ipynb
              - core/scales.ipynb
              - inference/noise.ipynb
              - paper/donors.ipynb
              - paper/variance.ipynb
              - inference/multiplicity.ipynb
              - paper/tails.ipynb
              - paper/bands.ipynb
              - paper/samplers.ipynb
              - paper/covariance.ipynb
          - section: Covariates
            contents:
              - inference/slopes.ipynb
              - inference/slope_bias.ipynb
      - section: Evidence
        contents:
          - section: Simulated panels
            contents:
              - evidence/coverage.ipynb
              - evidence/hard_coverage.ipynb
              - evidence/selection.ipynb
              - evidence/defence.ipynb
              - evidence/why_grouping.ipynb
          - section: Real panels
            contents:
              - evidence/placebos.ipynb
              - evidence/real_panels.ipynb
              - evidence/real_selection.ipynb
              - evidence/calibrated.ipynb
              - evidence/seasonal.ipynb
              - evidence/planning.ipynb
              - evidence/real_studies.ipynb
              - evidence/panel_sources.ipynb
          - section: The paper's experiments
            contents:
              - evidence/staggered.ipynb
              - evidence/two_treatments.ipynb
              - evidence/tobacco.ipynb
              - evidence/scorecard.ipynb
              - evidence/max_error.ipynb
              - evidence/weak_signal.ipynb
              - evidence/tick_pilot.ipynb
          - auto: evidence/*
      - section: API and reference
        contents:
          - auto: reference/*
          - notation.ipynb
      - section: Internals
        contents:
          - errors.ipynb
          - parallel.ipynb
          - section: Data
            contents:
              - auto: data/*
          - section: Shared parts
            contents:
              - auto: core/*
              - auto: inference/*
          - section: The completion
            contents:
              - auto: paper/*
          - section: Other estimators
            contents:
              - auto: baselines/*
          - section: Methods
            contents:
              - auto: methods/*
          - section: Effects and checks
            contents:
              - auto: causal/*
              - auto: checks/*
          - section: Summaries and plots
            contents:
              - auto: present/*
          - section: Entry points
            contents:
              - auto: api/*
              - auto: planning/*
              - auto: cli/*
          - section: Simulators and runners
            contents:
              - auto: experiments/*
          - compat.ipynb

format:
  html:
    # The other themes load their fonts from the web.
    theme: default
    css: assets/site.css
    include-after-body: assets/file-search.html
    toc: true
    code-copy: true

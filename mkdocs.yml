site_name: iscores-framework
site_description: Rank missing-value imputations by how well they preserve the distribution.
theme:
  name: readthedocs
  highlightjs: false
nav:
  - Quick start: index.md
  - Why not RMSE: why-not-rmse.md
  - Reading a ranking: reading.md
  - Your tables and imputers: inputs.md
  - Your files: files.md
  - Plots and the report: report.md
  - Which score should I use?: choosing.md
  - Add your own score or classifier: plugins.md
  - Methods: methods.md
  - The paper's study: study.md
  - Coming from R: from-r.md
  - Speed: speed.md
  - API: api.md
  - Contributing: CONTRIBUTING.md
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            heading_level: 3

site_name: hofdkit
site_description: Sensitivity analysis for dependent inputs
docs_dir: ..
site_dir: ../../site
strict: true
exclude_docs: |
  /config/
  /scripts/
validation:
  anchors: warn
  omitted_files: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.snippets: {base_path: !relative $config_dir, check_paths: true}
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            heading_level: 3
            members_order: source
            show_root_heading: true
            show_source: false
            filters: ["!^_"]

nav:
  - index.md
  - Studies:
      - study-runs.md
      - study-failure.md
      - study-decision.md
      - study-model.md
  - Choose:
      - measures.md
      - how-many-runs.md
      - coming-from.md
      - glossary.md
  - Use:
      - inputs.md
      - doubt.md
      - questions.md
      - driving.md
      - many-outputs.md
      - plots.md
      - files.md
      - saving.md
      - plugins.md
  - Understand:
      - method.md
      - accuracy.md
      - performance.md
      - paper.md
  - Reference:
      - api.md
      - command.md
      - developing.md

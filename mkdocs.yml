# Build with `python3 run.py docs`. The site needs no network, and no server but for its search.
site_name: mkarns
use_directory_urls: false
exclude_docs: |
  red-river/
  *.map
hooks: [tools/site/hooks.py]
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [tools/site/docstrings.py]
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_labels: false
            show_if_no_docstring: true
            separate_signature: true
            line_length: 1000  # or a formatter is started for each long signature
            merge_init_into_class: true
            inherited_members: true
            members_order: source
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}

nav:
  - Home: index.md
  - For one port: port.md
  - For a planner: planner.md
  - For a researcher: researcher.md
  - How to:
      - river.md
      - studies.md
      - importing.md
      - tables-and-graphs.md
      - running.md
      - stages.md
      - what-ifs.md
      - analyses.md
      - appraisal.md
      - results.md
      - scaling.md
      - operations.md
      - strategies.md
  - Method:
      - model.md
      - Solving and proofs: method.md
      - A river's estimates: estimates.md
      - calibration.md
      - illinois.md
      - arkansas.md
      - benchmarks.md
  - Reference:
      - reference/tables.md
      - reference/python.md
      - reference/commands.md
      - reference/input.md
      - reference/port.md
      - checking.md
      - reference/graph.md
      - reference/results.md
      - reference/edge-cases.md
      - reference/formats.md
      - gazetteer.md
  - architecture.md

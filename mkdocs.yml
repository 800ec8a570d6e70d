site_name: MIStar
strict: true
use_directory_urls: false  # so that the site opens from a folder
exclude_docs: "*.py"
hooks: [docs/fences.py]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
theme:
  name: material
  font: false  # no request leaves the site
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true, toc_depth: 3}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}  # Types stand in the signatures alone.
            extensions: [docs/parameters.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
nav:
  - Start: index.md
  - For researchers:
      - Training: training.md
      - The learned policy: method.md
      - Experiments: experiments.md
      - Gymnasium: gymnasium.md
      - Shipped weights: weights.md
  - For planners:
      - The page: page.md
      - Planning by command: planning.md
      - File formats: formats.md
  - Look up:
      - Python examples: examples.md
      - Commands and options: reference.md
      - Python API: api.md
      - Glossary: glossary.md
      - Benchmarks: benchmarks.md
  - Inside:
      - The default solver: search.md
      - Development: development.md

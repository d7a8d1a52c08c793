site_name: flowplan
site_description: Plan commercial formation flight, with a bound on how good the plan is
strict: true
use_directory_urls: false  # so that the site also opens from a disk

theme:
  name: readthedocs
  highlightjs: false  # which would be fetched from elsewhere
extra_css: [tables.css]

nav:
  - index.md
  - Learn: [tutorial.md, worked-study.md]
  - How to:
      - input.md
      - operations.md
      - wind.md
      - airspace.md
      - delays.md
      - business-case.md
      - on-the-day.md
      - studies.md
      - exports.md
      - cluster.md
      - kubernetes.md
  - Reference: [options.md, formats.md, outputs.md, api.md, glossary.md]
  - Method: [method.md, bound.md, validation.md, performance.md, architecture.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            show_if_no_docstring: true
            show_root_heading: true
            show_bases: false
            show_source: false

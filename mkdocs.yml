site_name: fjsp-pyg
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
nav:
  - index.md
  - Research: [researchers.md, equations.md, graphs.md, explaining.md, training.md, ablations.md, own_code.md, evaluation.md, live_days.md]
  - Planning: [planners.md, solving.md, replanning.md, real_shops.md, crews.md, uncertain_days.md, files.md, mappings.md, recipes.md]
  - Reference: [api.md, results.md, model_card.md, development.md]
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_signature_annotations: false
            members_order: source
            inherited_members: true
            merge_init_into_class: true

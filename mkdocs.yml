site_name: PulseCase
use_directory_urls: false  # so that the built pages open from a folder
theme:
  name: mkdocs
  highlightjs: false  # it would be loaded from another host
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
extra_css: [manual.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [.ci/fence_examples.py]
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            show_bases: false
            filters: ["!^_"]
            merge_init_into_class: true
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
nav:
  - Start:
      - About: index.md
      - Installing: installing.md
      - Tutorial: tutorial.md
      - Upgrading: upgrading.md
  - Clinicians:
      - Guide: clinicians.md
      - Correcting a recording: corrections.md
      - The summary: summary.md
      - Breathing and reflex tests: autonomic.md
      - Similar patients: visits.md
      - Subjects and cohorts: cohorts.md
  - Other roles:
      - Curators: curation.md
      - "Curators: labelling and health": labelling.md
      - "Curators: the signal lab": lab.md
      - Auditors: audits.md
      - Programmers: python.md
      - Administrators: deployment.md
      - "Administrators: backups": backups.md
      - Developers: development.md
  - Methods and figures:
      - Retrieval: retrieval.md
      - Breaths: breaths.md
      - ECG beats: ecg.md
      - Rhythm: rhythm.md
      - ECG strips: strips.md
      - Rules: rules.md
      - Arterial pressure: pressure.md
      - Wavelet slots, solitons and Dynalets: families.md
      - Capacity and speed: capacity.md
      - Data sets, and rerunning a figure: data.md
  - Reference:
      - Commands: commands.md
      - File formats: formats.md
      - API: api.md
      - Python: reference.md
      - The library export: library-format.md
      - Glossary: glossary.md
      - Bibliography: bibliography.md

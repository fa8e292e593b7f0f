site_name: tariffdsl
strict: true
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/site_hooks.py]
theme: { name: readthedocs, highlightjs: false, navigation_depth: 2 }
markdown_extensions: [tables, toc, pymdownx.highlight, pymdownx.superfences]
validation:
  links: { anchors: warn }
not_in_nav: /source/

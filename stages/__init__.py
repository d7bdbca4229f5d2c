"""The stages of a closing as plain functions: settings and data in, result tables out."""

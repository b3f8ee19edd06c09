"""From a record of counts to a likelihood, a posterior and a forecast. See docs/methods/fitting.md."""

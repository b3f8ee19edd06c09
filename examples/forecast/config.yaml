# Five weeks into an outbreak. What do the counts say, and what comes next?
model: model.yaml
fit: {observed: weekly.csv, every: 7}
forecast: {observed: weekly.csv, every: 7, ahead: 6, above: 1000}

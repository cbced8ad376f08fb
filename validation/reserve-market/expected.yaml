why: Headroom is sold as energy or as reserve, and the battery holds an hour's energy for its share.
source: The same rules written as a linear program of 16 variables, and solved with SciPy.
command: schedule
objective: -449.02525
values: []

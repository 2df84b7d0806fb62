loss: logistic
reg:
  c: 1
  lam: null
nodes: 8
partition: random
dirichlet_alpha: 0.5
partition_seed: null
passes: 1
iterations: 10
rounds: null
bytes: null
bytes_up: null
tol: 1.0e-12
seed: 0
tuning_seed: null
retune: false
paper_iterations:
  c1: 150
  c10: 500
  c100: 2000
backend: simulated
processes: null
threads: null
output_root: outputs
data_dir: null
suite:
  name: demo
  rcv1: rcv1_like
  covtype: covtype_unscaled_sample
  covtype_scaled: covtype_sample
  realsim: realsim_like
  url: url_like
dataset:
  normalize: mean_norm
  bias: true
  positive: null
  drop: []
  empty_rows: drop
  targets: auto
  test: null
  seed: 1
  name: rcv1_like
  title: rcv1-like (synthetic)
  generator: text
  noise: 0.03
  rows: 200
  features: 50
  nonzeros: 2000
algorithm:
  name: lbfgs
  memory: 10
local_solver:
  name: svrg

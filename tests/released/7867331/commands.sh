# README.md
make figures    # every figure and a report, offline, in about 7 minutes on two cores
make test

# docs/clusters.md
aide-repro run backend=multiprocess processes=4 nodes=8
mpiexec -n 4 aide-repro run backend=mpi nodes=8
aide-repro run sweeps=fig2 hydra/launcher=joblib hydra.launcher.n_jobs=4
aide-repro run sweeps=fig2 suite=paper hydra/launcher=slurm hydra.launcher.partition=YOURS

# docs/clusters.md
aide-repro run algorithm=subspace_dane optimum=skip score_every=5 tol=1e-6

# docs/clusters.md
mpiexec -hosts a,b,c,d -n 4 aide-repro run backend=mpi nodes=4 partition=files \
    dataset=file dataset.path=part{node}.svm algorithm=subspace_dane optimum=skip score_every=5 tol=1e-6

# docs/configuration.md
aide-repro run dataset=rcv1_like loss=smoothed_hinge reg.c=10 nodes=8 algorithm=aide
aide-repro run -m algorithm=inexact_dane,aide,cocoa_plus reg.c=1,10 passes=1/3,1
aide-repro plot --lines algorithm --panels passes,reg.c --x rounds     # the latest run or sweep
aide-repro run sweeps=fig8 hydra/launcher=joblib threads=1            # a figure's runs, in parallel
aide-repro figures 2 8 --x rounds --seeds 3 --out my_figures
aide-repro constants dataset=rcv1_like nodes=16                       # its smoothness, κ and δ
aide-repro ui

# docs/data.md
aide-repro data list                  # the named data sets, and which are at hand
aide-repro data fetch rcv1            # download and verify one
aide-repro data info mine.csv         # what is understood of a file: check this first
aide-repro run dataset=file dataset.path=mine.svm.bz2

# docs/data.md
aide-repro run dataset=file 'dataset.path="~/my data/größe (2).csv"' 'dataset.positive=[1,2]'

# docs/data.md
aide-repro run dataset=file dataset.path=train.svm dataset.test=test.svm
aide-repro run dataset=covtype_sample dataset.test=0.2
aide-repro plot --y test_accuracy

# docs/data.md
aide-repro run dataset=file dataset.path=visits.csv dataset.clients=hospital

# docs/extending.md
aide-repro examples        # writes examples/; a clone has it already
aide-repro check examples/algorithm/ef21.py
aide-repro run -m --config-dir examples algorithm=ef21,scaffold,gd rounds=100
aide-repro plot --x bytes_up
aide-repro run loss=examples/huber.py

# docs/extending.md
aide-repro figures comparison --config-dir examples --seeds 4

# docs/methods.md
aide-repro run algorithm=inexact_dane local_solver=saga algorithm.gamma=0.125 algorithm.option=2 reg.lam=1e-3
aide-repro run algorithm=inexact_dane loss=sigmoid reg.lam=0 algorithm.theory=theorem4
aide-repro run dataset=related_quadratic dataset.delta=0.1 reg.lam=0.01 local_solver=gradient algorithm.theory=theorem5

# docs/methods.md
aide-repro run algorithm=aide algorithm.tau=auto algorithm.step=2 reg.c=10    # searches for nothing

# docs/mlflow.md
aide-repro run -m algorithm=inexact_dane,aide,cocoa_plus reg.c=1,10
make ui    # or: aide-repro ui

# docs/performance.md
make bench                     # about 8 minutes; the real data must be in $AIDE_REPRO_DATA
make bench ARGS=iteration      # one of its parts

# docs/questions.md
aide-repro run -m algorithm=inexact_dane,aide,lbfgs nodes=2,8,32 rounds=400 tol=1e-6
aide-repro plot --x nodes --to 1e-6 --width 3.3

# docs/questions.md
aide-repro run -m algorithm=aide algorithm.step=2 algorithm.tau=1e-5,1e-4,1e-3,1e-2,auto reg.c=10 rounds=1000 tol=1e-6
aide-repro plot --x algorithm.tau --to 1e-6 --label 'tau=$\tau$' --width 3.3

# docs/questions.md
aide-repro constants dataset=covtype_sample nodes=8 reg.c=1
aide-repro constants dataset=covtype_sample nodes=8 reg.c=1 partition=label

# docs/tuning.md
aide-repro run algorithm=aide reg.c=3                        # searches for the step and τ
aide-repro plot --tuning                                     # what that search saw
aide-repro run algorithm=inexact_dane 'algorithm.step=[1,2,4]'    # a plain grid, as in the paper
aide-repro run algorithm=lbfgs algorithm.memory=tune         # a whole number

# docs/tuning.md
aide-repro run dataset=rcv1_like algorithm=aide reg.c=10 iterations=500 tol=1e-14               # recorded
aide-repro run dataset=rcv1_like algorithm=aide reg.c=10 iterations=500 tol=1e-14 retune=true   # searches, and records
make retune DATA=subsets                                                                        # all of a suite

# docs/tutorial.md
aide-repro check algorithm/locodl.py

# docs/tutorial.md
aide-repro figures comparison --config-dir . --seeds 4

# docs/tutorial.md
aide-repro plot --x bits_up --width 3.3 --label "gd=Gradient descent" --out paper/figure
aide-repro plot --x rounds --y move --out paper/move

name: svrg

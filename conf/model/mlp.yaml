# A neural network with one hidden layer of tanh units. It takes the place of `loss`.
name: mlp
hidden: 32  # the number of tanh units in its one hidden layer
classification: true  # under the cross-entropy; false fits a real target by half the squared error
sparse: false  # true keeps the rows sparse, for data with many columns

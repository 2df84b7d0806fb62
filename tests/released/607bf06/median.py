g = cluster.gather(lambda node: cluster.local_gradient(node, w), lambda node, messages: np.median(messages, axis=0))

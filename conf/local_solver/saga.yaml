name: saga

name: conditional_newton

"""New 3-D clouds from a real one's `columns`, dealt to the pixels of a map and then put in order.

The `arrangement` exchanges columns until each suits its neighbours and the whole casts the real cloud's `shadows`.
`finish` smooths what is left between columns, and `tops` hangs them from given heights. The `builder` takes
these steps for the public `model`.
"""

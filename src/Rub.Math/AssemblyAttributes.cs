// Scratch on the stack is written before it is read; clearing it first would cost more than the small kernels do.
[module: System.Runtime.CompilerServices.SkipLocalsInit]

from wbench.cli import main

main()

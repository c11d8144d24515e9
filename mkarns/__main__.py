from mkarns.cli import main

main()

from tariffdsl.cli.main import main

main()

from mmoim.cli import main

main()

from forefolio.cli import main

main()

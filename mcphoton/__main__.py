from mcphoton.cli import main

main()

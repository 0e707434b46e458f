package main

func Example() {
	main()
	// Output: loss 0.014
}

package confbus_test

import (
	"fmt"
	"log"

	"github.com/ctconf/ct/confbus"
)

// A coordinator claims a free bus, and steers a tool that has opened it.
func Example() {
	coordinator, err := confbus.Claim(0)
	if err != nil {
		log.Fatal(err)
	}
	defer coordinator.Close()
	tool, err := confbus.Open(coordinator.Number())
	if err != nil {
		log.Fatal(err)
	}
	defer tool.Close()

	if err := coordinator.Send("select_format", "gsm", "4"); err != nil {
		log.Fatal(err)
	}
	message, err := tool.Receive()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(message.Verb, message.Args)
	// Output: select_format [gsm 4]
}

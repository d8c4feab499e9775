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

// A tool says hello, and learns from the answer whether its member may talk.
func ExampleBus_Receive() {
	coordinator, err := confbus.Claim(0)
	if err != nil {
		log.Fatal(err)
	}
	defer coordinator.Close()
	go func() { // the part of ct join
		coordinator.Receive()
		coordinator.Send("coordinator", "alice")
		coordinator.Send("mute", "all")
		coordinator.Send("unmute", "alice")
	}()

	tool, err := confbus.Open(coordinator.Number())
	if err != nil {
		log.Fatal(err)
	}
	defer tool.Close()
	tool.Send("hello")
	for me, talking := "", false; !talking; {
		message, err := tool.Receive()
		if err != nil {
			log.Fatal(err)
		}
		if len(message.Args) == 0 {
			continue
		}
		switch who := message.Args[0]; {
		case message.Verb == "coordinator":
			me = who
		case (message.Verb == "mute" || message.Verb == "unmute") && (who == me || who == "all"):
			talking = message.Verb == "unmute"
			fmt.Println(me, "may talk:", talking)
		}
	}
	// Output:
	// alice may talk: false
	// alice may talk: true
}

func ExampleMessage_String() {
	fmt.Println(confbus.Message{Verb: "notice", Args: []string{"The disk is full", "[exit]"}})
	// Output: notice {The disk is full} {[exit]}
}

import parley

print(parley.spawn(["echo", "hello"]).expect("hello").text)

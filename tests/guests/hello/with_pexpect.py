import pexpect

child = pexpect.spawn("echo hello", encoding="utf-8")
child.expect("hello")
print(child.after)

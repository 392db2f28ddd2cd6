import { given } from "parley";

export function echo(argument) {
  return argument;
}

export async function get_config() {
  given().sendLine("show run");
  return { config: (await given().expect("edge#")).before };
}

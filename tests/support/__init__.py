"""What the tests share: generated systems, faulty engines and ways to run the product."""
